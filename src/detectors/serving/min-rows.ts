/** With fewer rows, finding nothing says nothing. */
export const MIN_ROWS = 20;
