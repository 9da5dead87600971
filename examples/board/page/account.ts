import { startAuthentication, startRegistration } from "@simplewebauthn/browser";
import { local, toast } from "./client.ts";

async function post(path: string, body: unknown = null) {
  const response = await fetch(`/auth/${path}`, { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** Each of these changes the cookie, so the page starts anew. */
const thenReload = (change: (name?: string) => Promise<unknown>) => (name?: string) =>
  change(name).then(() => location.reload(), (error: Error) => toast(error.message));

export const enterAsGuest = thenReload((name) => post("guest", name || "Guest"));

export const signUp = thenReload(async (name) => {
  const optionsJSON = await post("sign-up/begin", name);
  await post("sign-up/finish", await startRegistration({ optionsJSON }));
});

export const signIn = thenReload(async () => {
  const optionsJSON = await post("sign-in/begin");
  await post("sign-in/finish", await startAuthentication({ optionsJSON }));
});

export const signOut = thenReload(async () => {
  if (local.pending.value && !confirm("Sign out, and lose the unsaved changes?")) return;
  await post("sign-out");
  await local.clear();
});
