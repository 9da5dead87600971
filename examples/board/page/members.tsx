import { useActorSubscribe } from "@greenroom/actors/preact";
import type { Role, State } from "../actors/state.ts";
import { type BoardRef, check } from "./client.ts";
import { Avatar, Dialog } from "./parts.tsx";

const ROLES = ["editor", "viewer"] as const;

function OwnerTools({ board, id }: { board: BoardRef; id: string }) {
  const invitations = useActorSubscribe(board, "invitations");
  async function destroy() {
    if (confirm("Delete this board for everyone?") && await check(board.destroy())) {
      location.hash = "";
    }
  }
  return (
    <>
      <h3>Invitations</h3>
      <p>Each link works once, within a week.</p>
      {[...invitations ?? []].map(([code, role]) => (
        <div key={code} class="row">
          <label>
            Link for a new {role}
            <input
              readOnly
              value={`${location.origin}/#${id}/${code}`}
              onFocus={(event) => event.currentTarget.select()}
            />
          </label>
          <button type="button" onClick={() => check(board.ask("revoke", code))}>Revoke</button>
        </div>
      ))}
      <div class="row">
        <button type="button" class="primary" onClick={() => check(board.ask("invite", "editor"))}>
          Invite an editor
        </button>
        <button type="button" onClick={() => check(board.ask("invite", "viewer"))}>
          Invite a viewer
        </button>
      </div>
      <button type="button" class="quiet danger" onClick={destroy}>Delete board</button>
    </>
  );
}

export function Members(
  props: { board: BoardRef; id: string; members: State["members"]; role: Role; onClose(): void },
) {
  const { board, members } = props;
  const owns = props.role === "owner";
  const setRole = (id: string, role?: "editor" | "viewer") =>
    check(board.ask("setRole", { id, role }));
  return (
    <Dialog title="Members" onClose={props.onClose}>
      {[...members].map(([id, { name, role }]) => (
        <div key={id} class="row member">
          <Avatar name={name} />
          <b>{name}</b>
          {!owns || role === "owner" ? <small>{role}</small> : (
            <>
              <select
                aria-label={`Role of ${name}`}
                value={role}
                onChange={(event) => setRole(id, ROLES[event.currentTarget.selectedIndex])}
              >
                {ROLES.map((role) => <option key={role}>{role}</option>)}
              </select>
              <button type="button" onClick={() => setRole(id)}>Remove</button>
            </>
          )}
        </div>
      ))}
      {owns && <OwnerTools board={board} id={props.id} />}
    </Dialog>
  );
}
