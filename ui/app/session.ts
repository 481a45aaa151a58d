import { createContext } from "preact";
import { useEffect, useState } from "preact/hooks";
import { SECOND } from "../../src/common/time.js";
import type { Me } from "../records.js";

interface Session {
  me: Me;
  /** Tells the user, and their screen reader, how something that they asked for went. */
  announce(news: string): void;
}

export const Session = createContext<Session>({ me: { name: null, scopes: [], team: null }, announce() {} });

/** The time, which keeps "5m ago" true between loads. */
export function useNow(): number {
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick(Date.now()), 10 * SECOND);
    return () => clearInterval(timer);
  }, []);
  return Date.now();
}
