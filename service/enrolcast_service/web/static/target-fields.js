// The fields that the forecast of a running trial and of a planned one share.

import { field } from "./forms.js";
import { LABELS } from "./terms.js";

export const targetFields = () => [
  field("/target", "Target, in patients", { kind: "count", required: true }),
  field("/deadline", "Deadline", { kind: "date" }),
  field("/model/rates", LABELS["model.rates"], {
    options: [
      ["", "Adaptive"],
      ["constant", "Constant"],
    ],
    hint: "Adaptive lets rates change.",
  }),
];
