import { createContext, use } from "react";
import type { Me, Role } from "../api/types";

export const ROLES: Role[] = ["viewer", "scientist", "operator", "admin"];

export const SessionContext = createContext<Me>({ name: "", role: "viewer", user_id: null });

export const useMe = () => use(SessionContext);

/** Only for showing what is possible. The server decides. */
export const useCan = (role: Role) => ROLES.indexOf(useMe().role) >= ROLES.indexOf(role);
