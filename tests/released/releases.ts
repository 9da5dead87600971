/** The commit of each release, by its version. Every test in this folder runs against each. */
export const RELEASES = {
  "0.1.0": "605c735a1256dd04a24a25fe70d9000f612bdf1b",
};
