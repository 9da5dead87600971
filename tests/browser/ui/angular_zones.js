import "zone.js";
import "@angular/compiler";
import { provideZoneChangeDetection } from "@angular/core";
import { angularDriver } from "./angular_driver.js";

export default angularDriver(provideZoneChangeDetection());
