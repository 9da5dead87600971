import { useState } from "preact/hooks";
import {
  type Card,
  type Column,
  COLUMNS,
  LABELS,
  type Progress,
  REMINDERS,
  type Role,
} from "../actors/state.ts";
import { type BoardRef, check } from "./client.ts";
import { Dialog } from "./parts.tsx";

const DELAYS = { "Every day": 86_400_000, "Every hour": 3_600_000, "Every 5 seconds": 5_000 };

export function describe({ stage, reminders }: Progress) {
  if (stage === "waiting") {
    return reminders ? `Reminded ${reminders}/${REMINDERS}` : "Needs approval";
  }
  return { approved: "Approved", declined: "Declined", expired: "Expired" }[stage];
}

interface Props {
  board: BoardRef;
  card: Card;
  role: Role;
}

function Approval({ board, card: { id, approval }, role }: Props) {
  const [remindAfterMs, setDelay] = useState(DELAYS["Every day"]);
  const waiting = approval?.stage === "waiting";
  const decide = (decision: "approved" | "declined") =>
    check(board.ask("decide", { id, decision }));
  return (
    <>
      <h3>Approval</h3>
      {approval && (
        <ol class="steps">
          <li>Requested</li>
          {Array.from(
            { length: approval.reminders },
            (_, at) => <li key={at}>Reminder {at + 1} sent to the chat</li>,
          )}
          <li class={approval.stage}>
            {waiting ? "Waiting for the board's owner" : describe(approval)}
          </li>
        </ol>
      )}
      {waiting && role === "owner" && (
        <div class="row">
          <button type="button" class="primary" onClick={() => decide("approved")}>Approve</button>
          <button type="button" onClick={() => decide("declined")}>Decline</button>
        </div>
      )}
      {!waiting && (
        <div class="row">
          <label>
            Remind the owner
            <select
              value={remindAfterMs}
              onChange={(event) => setDelay(Number(event.currentTarget.value))}
            >
              {Object.entries(DELAYS).map(([name, ms]) => (
                <option key={ms} value={ms}>{name}</option>
              ))}
            </select>
          </label>
          <button
            type="button"
            onClick={() => check(board.ask("requestApproval", { id, remindAfterMs }))}
          >
            Ask for approval
          </button>
        </div>
      )}
    </>
  );
}

export function CardDialog({ board, card, role, onClose }: Props & { onClose(): void }) {
  const { id } = card;
  const edit = (change: Pick<Partial<Card>, "title" | "label">) =>
    board.ask("editCard", { id, ...change });
  const move = (column: Column) => board.ask("moveCard", { id, column });
  return (
    <Dialog title="Card" onClose={onClose}>
      <fieldset disabled={role === "viewer"}>
        <label>
          Title
          <input
            defaultValue={card.title}
            maxLength={200}
            onChange={(event) => edit({ title: event.currentTarget.value })}
          />
        </label>
        <div class="row">
          <label>
            Column
            <select
              value={card.column}
              onChange={(event) => move(COLUMNS[event.currentTarget.selectedIndex]!)}
            >
              {COLUMNS.map((column) => <option key={column}>{column}</option>)}
            </select>
          </label>
          <label>
            Label
            <select
              value={card.label ?? "None"}
              onChange={(event) => edit({ label: LABELS[event.currentTarget.selectedIndex] })}
            >
              {[...LABELS, "None"].map((label) => <option key={label}>{label}</option>)}
            </select>
          </label>
        </div>
        <Approval board={board} card={card} role={role} />
        <button
          type="button"
          class="quiet danger"
          onClick={() => (onClose(), board.ask("deleteCard", id))}
        >
          Delete card
        </button>
      </fieldset>
    </Dialog>
  );
}
