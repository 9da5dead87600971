import { Challenge, Passkey, Site } from "./accounts.ts";
import { Approval } from "./approval.ts";
import { Board } from "./board.ts";
import { MyBoards } from "./members.ts";

export const actors = {
  board: Board,
  myBoards: MyBoards,
  approval: Approval,
  challenge: Challenge,
  passkey: Passkey,
  site: Site,
};
