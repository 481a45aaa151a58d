export type Narrate = (caption: string) => void;
