// A real file system of a capped size, which only this run's processes can see.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, statfsSync } from "node:fs";

const UNSHARE = ["--map-root-user", "--mount"];
const INSIDE = "DRIFTWARDEN_SOAK_NAMESPACE";

/** Replaces this run by one in a mount namespace of its own, unless it is that one. */
export function enterMountNamespace() {
  if (process.env[INSIDE]) return;
  const trial = spawnSync("unshare", [...UNSHARE, "true"], { encoding: "utf8" });
  if (trial.status !== 0) {
    console.error(
      `A full disk needs a private mount namespace, and \`unshare ${UNSHARE.join(" ")}\` is not permitted here: ` +
        `${trial.error?.message ?? trial.stderr.trim()}\nPass --without full-disk to run the other faults.`,
    );
    process.exit(2);
  }
  const command = [...UNSHARE, process.execPath, ...process.argv.slice(1)];
  const { status } = spawnSync("unshare", command, {
    stdio: "inherit",
    env: { ...process.env, [INSIDE]: "1" },
  });
  process.exit(status ?? 1);
}

/** Mounts a tmpfs, which takes only as much memory as is written to it. */
export function mountDisk(path, capacity) {
  mkdirSync(path, { recursive: true });
  execFileSync("mount", ["-t", "tmpfs", "-o", `size=${capacity}`, "tmpfs", path]);
  const resize = (bytes) => spawnSync("mount", ["-o", `remount,size=${bytes}`, path]).status === 0;
  let holding;
  const disk = {
    free() {
      const { bavail, bsize } = statfsSync(path);
      return bavail * bsize;
    },
    /** Shrinks it until `left` bytes are free, and again whenever the store deletes its old parts. */
    fill(left) {
      const shrink = () => {
        const { blocks, bsize } = statfsSync(path);
        if (disk.free() > left) resize(blocks * bsize - disk.free() + left);
      };
      clearInterval(holding);
      shrink();
      holding = setInterval(shrink, 100);
    },
    release() {
      clearInterval(holding);
      if (!resize(capacity)) throw new Error(`Cannot give ${path} its size back.`);
    },
    unmount() {
      clearInterval(holding);
      spawnSync("umount", ["--lazy", path]);
    },
  };
  return disk;
}
