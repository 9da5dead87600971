// Each ceremony has two steps: the server makes a challenge, and then checks the answer to it.
import type { ActorResult } from "@greenroom/actors";
import type { DurableActors } from "@greenroom/actors/durable";
import * as webauthn from "@simplewebauthn/server";
import { decodeClientDataJSON } from "@simplewebauthn/server/helpers";
import * as z from "zod";
import type { actors } from "../actors/mod.ts";
import type { Person } from "../actors/state.ts";
import { ORIGIN } from "./settings.ts";

export type Host = DurableActors<typeof actors>;

const Answer = z.object({ id: z.string(), response: z.object({ clientDataJSON: z.string() }) });

const rpID = new URL(ORIGIN).hostname;
const expected = { expectedOrigin: ORIGIN, expectedRPID: rpID };

async function must<Data>(asked: Promise<ActorResult<Data>>, ifMissing?: string) {
  const [data, error] = await asked;
  if (error) throw new Error(error.errcode === "ACTOR_NOT_FOUND" ? ifMissing : "Please try again.");
  return data;
}

/** Uses the challenge up, whether or not the answer turns out to be right. */
async function take(host: Host, answer: unknown) {
  const { data } = Answer.safeParse(answer);
  if (!data) throw new Error("That is no passkey's answer.");
  const { challenge } = decodeClientDataJSON(data.response.clientDataJSON);
  const person = await must(
    host.ref("challenge", challenge).ask("take"),
    "That challenge has been used, or has expired.",
  );
  return { expectedChallenge: challenge, person };
}

export async function beginSignUp(host: Host, person: Person) {
  const options = await webauthn.generateRegistrationOptions({
    rpID,
    rpName: "Board",
    userName: person.name,
    userID: new TextEncoder().encode(person.id),
    authenticatorSelection: { residentKey: "required", userVerification: "required" },
  });
  await must(host.ref("challenge", options.challenge).create(person));
  return options;
}

export async function finishSignUp(host: Host, response: webauthn.RegistrationResponseJSON) {
  const { expectedChallenge, person } = await take(host, response);
  const { registrationInfo } = await webauthn.verifyRegistrationResponse({
    ...expected,
    expectedChallenge,
    response,
  });
  if (!registrationInfo || !person) throw new Error("That passkey is not valid.");
  const { credential } = registrationInfo;
  await must(host.ref("passkey", credential.id).create({ person, credential }));
  return person;
}

export async function beginSignIn(host: Host) {
  const options = await webauthn.generateAuthenticationOptions({
    rpID,
    userVerification: "required",
  });
  await must(host.ref("challenge", options.challenge).create(null));
  return options;
}

export async function finishSignIn(host: Host, response: webauthn.AuthenticationResponseJSON) {
  const { expectedChallenge } = await take(host, response);
  const passkey = host.ref("passkey", response.id);
  const { person, credential } = await must(passkey.ask("read"), "That passkey is not known here.");
  const { verified, authenticationInfo } = await webauthn.verifyAuthenticationResponse({
    ...expected,
    expectedChallenge,
    response,
    credential,
  });
  if (!verified) throw new Error("That passkey is not valid.");
  await must(passkey.ask("used", authenticationInfo.newCounter));
  return person;
}
