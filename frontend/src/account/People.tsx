import { useState } from "react";
import type { Role } from "../api/types";
import { Dialog, Form, Table } from "../ui/containers";
import { Action, asOptions, Select, TextField } from "../ui/controls";
import { ROLES } from "../ui/session";
import { addUser, changeUser, removeUser, useUsers } from "./api";

const POWERS: Record<Role, string> = {
  viewer: "Sees and downloads everything.",
  scientist: "Also plans, imports, flags, and runs simulations.",
  operator: "Also starts and commands real robots.",
  admin: "Also manages accounts.",
};

interface Person {
  id?: string;
  name: string;
  role: Role;
}

export function People() {
  const { data: users = [] } = useUsers();
  const [editing, setEditing] = useState<Person | null>(null);
  return (
    <section className="card stack">
      <div className="row">
        <h2 className="grow">People</h2>
        <button onClick={() => setEditing({ name: "", role: "viewer" })}>Add a person</button>
      </div>
      {users.length === 0 && (
        <p className="muted">Only the owner can sign in so far. Add an account for each colleague.</p>
      )}
      {users.length > 0 && (
        <Table header={["Name", "Role", ""]}>
          {users.map((user) => (
            <tr key={user.id}>
              <td>{user.name}</td>
              <td>{user.role}</td>
              <td className="actions">
                <button className="quiet" onClick={() => setEditing(user)}>
                  Change
                </button>
              </td>
            </tr>
          ))}
        </Table>
      )}
      {editing && <PersonDialog person={editing} onClose={() => setEditing(null)} />}
    </section>
  );
}

function PersonDialog({ person, onClose }: { person: Person; onClose: () => void }) {
  const [name, setName] = useState(person.name);
  const [role, setRole] = useState(person.role);
  const [password, setPassword] = useState("");
  const save = () =>
    person.id
      ? changeUser(person.id, { role, password: password || null })
      : addUser({ name, role, password });
  const remove = person.id && (
    <Action className="danger" run={() => removeUser(person.id!).then(onClose)}>
      Remove account
    </Action>
  );
  return (
    <Dialog title={person.id ? person.name : "Add a person"} onClose={onClose}>
      <Form submit="Save" onSubmit={() => save().then(onClose)} extra={remove}>
        {!person.id && <TextField label="Name" value={name} onChange={setName} autoComplete="off" required />}
        <Select label="Role" hint={POWERS[role]} value={role} onChange={setRole} options={asOptions(ROLES)} />
        <TextField
          label="Password"
          hint={person.id ? "Leave it empty to keep the present one." : "At least 8 characters."}
          type="password"
          autoComplete="new-password"
          minLength={8}
          value={password}
          onChange={setPassword}
          required={!person.id}
        />
      </Form>
    </Dialog>
  );
}
