import { useSyncExternalStore } from "react";
import { Account } from "./account/Account";
import { useSession } from "./account/api";
import { SignIn } from "./account/SignIn";
import { MissionList } from "./home/MissionList";
import { MissionPage } from "./mission/MissionPage";
import { TeamPage } from "./team/TeamPage";
import { Guard } from "./ui/Guard";
import { SessionContext } from "./ui/session";
import { Toasts } from "./ui/toasts";

function onHashChange(notify: () => void) {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

export function App() {
  const [, page, id, view] = useSyncExternalStore(onHashChange, () => location.hash).split("/");
  const { data: me, isPending, isError } = useSession();

  if (isPending) return null;
  if (!me) return <SignIn badLink={page === "bad-link"} unreachable={isError} />;
  return (
    <SessionContext value={me}>
      <Guard key={`${page}/${id}`} name="This page">
        {page === "missions" && id ? (
          <MissionPage id={id} view={view} />
        ) : page === "account" ? (
          <Account />
        ) : page === "team" ? (
          <TeamPage />
        ) : (
          <MissionList />
        )}
      </Guard>
      <Toasts />
    </SessionContext>
  );
}
