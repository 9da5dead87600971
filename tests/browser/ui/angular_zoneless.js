import "@angular/compiler";
import * as angular from "@angular/core";
import { angularDriver } from "./angular_driver.js";

// Angular 18 has "Experimental" in the name.
const [, provide] = Object.entries(angular).find(([name]) =>
  /^provide.*ZonelessChangeDetection$/.test(name)
);

export default angularDriver(provide());
