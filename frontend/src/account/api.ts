/** The session, people and their tokens. */

import { useQuery } from "@tanstack/react-query";
import { useEffect } from "react";
import { api, ApiError, SIGNED_OUT, unwrap } from "../api/client";
import { outdating, queryClient } from "../api/queries";
import type { Role } from "../api/types";

const [SESSION, TOKENS, USERS] = [["session"], ["tokens"], ["users"]];

const forgetSession = () => void queryClient.setQueryData(SESSION, null);

/** Who is signed in: null for nobody, as soon as any request has been refused for that. */
export function useSession() {
  useEffect(() => {
    addEventListener(SIGNED_OUT, forgetSession);
    return () => removeEventListener(SIGNED_OUT, forgetSession);
  }, []);
  return useQuery({
    queryKey: SESSION,
    queryFn: () =>
      unwrap(api.GET("/api/v1/session")).catch((error) => {
        if (error instanceof ApiError && error.status === 401) return null;
        throw error;
      }),
  });
}

export const signIn = (name: string, password: string) =>
  outdating(SESSION, unwrap(api.POST("/api/v1/session", { body: { name, password } })));

export const signOut = () => unwrap(api.DELETE("/api/v1/session")).then(forgetSession);

export const changePassword = (body: { old: string; new: string }) =>
  unwrap(api.PUT("/api/v1/session/password", { body }));

export const useTokens = () =>
  useQuery({ queryKey: TOKENS, queryFn: () => unwrap(api.GET("/api/v1/tokens")) });

export const makeToken = (name: string, role: Role) =>
  outdating(TOKENS, unwrap(api.POST("/api/v1/tokens", { body: { name, role } })));

export const revokeToken = (token_id: string) =>
  outdating(TOKENS, unwrap(api.DELETE("/api/v1/tokens/{token_id}", { params: { path: { token_id } } })));

export const useUsers = () => useQuery({ queryKey: USERS, queryFn: () => unwrap(api.GET("/api/v1/users")) });

const ofUser = (user_id: string) => ({ params: { path: { user_id } } });

export const addUser = (body: { name: string; role: Role; password: string }) =>
  outdating(USERS, unwrap(api.POST("/api/v1/users", { body })));

/** A null password keeps the present one. */
export const changeUser = (id: string, body: { role: Role; password: string | null }) =>
  outdating(USERS, unwrap(api.PATCH("/api/v1/users/{user_id}", { ...ofUser(id), body })));

export const removeUser = (id: string) =>
  outdating(USERS, unwrap(api.DELETE("/api/v1/users/{user_id}", ofUser(id))));
