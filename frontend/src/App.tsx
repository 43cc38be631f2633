import { useCallback, useEffect, useState, useSyncExternalStore } from "react";
import { api, ApiError, SIGNED_OUT, unwrap } from "./api/client";
import type { Me } from "./api/types";
import { MissionPage, type ViewName } from "./mission/MissionPage";
import { Account } from "./pages/Account";
import { MissionList } from "./pages/MissionList";
import { SignIn } from "./pages/SignIn";
import { SessionContext } from "./ui/session";
import { Toasts } from "./ui/toasts";

function onHashChange(notify: () => void) {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

export function App() {
  const [, page, id, view] = useSyncExternalStore(onHashChange, () => location.hash).split("/");
  const [me, setMe] = useState<Me | "unknown" | "signed-out" | "unreachable">("unknown");
  const identify = useCallback(() => {
    unwrap(api.GET("/api/v1/session")).then(setMe, (error) =>
      setMe(error instanceof ApiError && error.status === 401 ? "signed-out" : "unreachable"),
    );
  }, []);

  useEffect(() => {
    const signOut = () => setMe("signed-out");
    identify();
    addEventListener(SIGNED_OUT, signOut);
    return () => removeEventListener(SIGNED_OUT, signOut);
  }, [identify]);

  if (me === "unknown") return null;
  if (typeof me === "string") {
    return <SignIn onSignedIn={identify} badLink={page === "bad-link"} unreachable={me === "unreachable"} />;
  }
  return (
    <SessionContext value={me}>
      {page === "missions" && id ? (
        <MissionPage key={id} id={id} view={view as ViewName | undefined} />
      ) : page === "account" ? (
        <Account />
      ) : (
        <MissionList />
      )}
      <Toasts />
    </SessionContext>
  );
}
