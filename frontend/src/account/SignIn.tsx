import { useState } from "react";
import { Form, Notice } from "../ui/containers";
import { TextField } from "../ui/controls";
import { Logo } from "../ui/TopBar";
import { signIn } from "./api";

export function SignIn({ badLink, unreachable }: { badLink: boolean; unreachable: boolean }) {
  const [name, setName] = useState("");
  const [password, setPassword] = useState("");
  async function enter() {
    if (name.trim() === "owner") location.assign(`/signin?${new URLSearchParams({ token: password })}`);
    else await signIn(name, password);
  }
  return (
    <main className="sign-in stack">
      <h1 className="brand">
        <Logo /> Isopleth
      </h1>
      {badLink && (
        <Notice kind="error">
          That is not this server's admin token. Use the link that it printed when it started.
        </Notice>
      )}
      {unreachable && (
        <Notice kind="error">The server is not answering. Check that it is running, then reload.</Notice>
      )}
      <Form submit="Sign in" onSubmit={enter}>
        <TextField label="Name" value={name} onChange={setName} autoComplete="username" required />
        <TextField
          label="Password"
          type="password"
          value={password}
          onChange={setPassword}
          autoComplete="current-password"
          required
        />
      </Form>
      <small>
        No account? Open the link that the server printed when it started, or sign in as “owner” with the
        admin token.
      </small>
    </main>
  );
}
