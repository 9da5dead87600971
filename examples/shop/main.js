import { mountDevTools } from "/greenroom/devtools/panel.js";
import { basket, catalogue, devtools, host, payment } from "./system.js";
import { showBasket } from "./ui/basket.js";
import { showCatalogue } from "./ui/catalogue.js";
import { showHost } from "./ui/host.js";
import { showPayment } from "./ui/payment.js";

showCatalogue(catalogue, basket);
showBasket(basket);
showHost(host);
showPayment(payment);
mountDevTools(devtools);
