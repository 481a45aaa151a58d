import { render, type VNode } from "preact";
import { useEffect, useErrorBoundary, useMemo, useState } from "preact/hooks";
import { messageOf } from "../src/common/errors.js";
import { SECOND } from "../src/common/time.js";
import { onSignal, request, useLoaded } from "./app/api.js";
import { finishSignIn } from "./app/oidc.js";
import { Loaded } from "./app/page.js";
import { Session } from "./app/session.js";
import { applyTheme, Shell } from "./app/shell.js";
import { SignIn } from "./pages/sign-in.js";
import type { Me } from "./records.js";

const NEWS_SHOWN = 8 * SECOND;

function SignedIn({ me }: { me: Me }): VNode {
  const [news, announce] = useState("");
  const session = useMemo(() => ({ me, announce }), [me]);
  useEffect(() => {
    const timer = setTimeout(() => announce(""), NEWS_SHOWN);
    return () => clearTimeout(timer);
  }, [news]);
  return (
    <Session.Provider value={session}>
      <Shell />
      <p class="news" role="status">
        {news}
      </p>
    </Session.Provider>
  );
}

/** Tries until the service answers, so that a page opened during a restart comes up by itself. */
function Greeting({ onKnown }: { onKnown(me: Me): void }): VNode {
  const greeting = useLoaded("me", () => request<Me>("me").then(onKnown), 3 * SECOND);
  // A kept token that may no longer read.
  if (greeting.error?.status === 403) return <SignIn onKnown={onKnown} />;
  return (
    <main>
      <Loaded from={greeting}>{() => null}</Loaded>
    </main>
  );
}

/** `refusal` says why a sign-in that has just come back did not succeed. */
function App({ refusal }: { refusal: string | undefined }): VNode {
  const [me, setMe] = useState<Me | "unknown" | "stranger">(refusal ? "stranger" : "unknown");
  const [crash] = useErrorBoundary();
  useEffect(() => onSignal("unauthorised", () => setMe("stranger")), []);
  if (crash) {
    return (
      <main>
        <p class="notice critical" role="alert">
          This page could not be drawn: {messageOf(crash)}. Reload it, or run driftwarden status.
        </p>
      </main>
    );
  }
  if (me === "unknown") return <Greeting onKnown={setMe} />;
  return me === "stranger" ? <SignIn onKnown={setMe} refusal={refusal} /> : <SignedIn me={me} />;
}

applyTheme();
const refusal = await finishSignIn().then(() => undefined, messageOf);
render(<App refusal={refusal} />, document.body.appendChild(document.createElement("div")));
