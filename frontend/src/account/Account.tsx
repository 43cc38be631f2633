import { useState } from "react";
import type { Role } from "../api/types";
import { Form, Notice, Table } from "../ui/containers";
import { Action, asOptions, Select, TextField } from "../ui/controls";
import { day } from "../ui/format";
import { ROLES, useMe } from "../ui/session";
import { toast } from "../ui/toasts";
import { TopBar } from "../ui/TopBar";
import { changePassword, makeToken, revokeToken, signOut, useTokens } from "./api";
import { People } from "./People";

export function Account() {
  const me = useMe();
  return (
    <>
      <TopBar />
      <main className="page stack">
        <div className="row">
          <h1 className="grow">
            {me.name} <span className="badge">{me.role}</span>
          </h1>
          <Action run={signOut}>Sign out</Action>
        </div>
        {me.role === "admin" && <People />}
        <Tokens />
        {me.user_id && <Password />}
      </main>
    </>
  );
}

function Tokens() {
  const me = useMe();
  const { data: tokens = [] } = useTokens();
  const [name, setName] = useState("");
  const [role, setRole] = useState<Role>("viewer");
  const [made, setMade] = useState<string | null>(null);
  async function make() {
    setMade((await makeToken(name, role)).token);
    setName("");
  }
  return (
    <section className="card stack">
      <h2>Tokens for scripts</h2>
      {tokens.length > 0 && (
        <Table header={["For", "Role", "Made", ""]}>
          {tokens.map((token) => (
            <tr key={token.id}>
              <td>{token.name}</td>
              <td>{token.role}</td>
              <td>{day(token.created_at)}</td>
              <td className="actions">
                <Action className="quiet" run={() => revokeToken(token.id)}>
                  Revoke
                </Action>
              </td>
            </tr>
          ))}
        </Table>
      )}
      {made && (
        <Notice kind="note">
          Copy it now; it is not shown again: <code>{made}</code>
        </Notice>
      )}
      <Form submit="Make token" onSubmit={make} secondary>
        <div className="pair">
          <TextField label="What it is for" value={name} onChange={setName} required />
          <Select
            label="Token's role"
            value={role}
            onChange={setRole}
            options={asOptions(ROLES.slice(0, ROLES.indexOf(me.role) + 1))}
          />
        </div>
      </Form>
    </section>
  );
}

function Password() {
  const [body, setBody] = useState({ old: "", new: "" });
  async function change() {
    await changePassword(body);
    setBody({ old: "", new: "" });
    toast("The password is changed.", "note");
  }
  return (
    <section className="card stack">
      <h2>Password</h2>
      <Form submit="Change password" onSubmit={change} secondary>
        <div className="pair">
          <TextField
            label="Present password"
            type="password"
            autoComplete="current-password"
            value={body.old}
            onChange={(old) => setBody({ ...body, old })}
            required
          />
          <TextField
            label="New password"
            type="password"
            autoComplete="new-password"
            minLength={8}
            value={body.new}
            onChange={(text) => setBody({ ...body, new: text })}
            required
          />
        </div>
      </Form>
    </section>
  );
}
