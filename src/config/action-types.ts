export const ACTION_TYPES = ["fallback", "restore", "rollback", "retrain", "promote"] as const;
export type ActionType = (typeof ACTION_TYPES)[number];
