import { basket, catalogue, host, payment } from "./system.js";
import { showBasket } from "./ui/basket.js";
import { showCatalogue } from "./ui/catalogue.js";
import { showHost } from "./ui/host.js";
import { showPayment } from "./ui/payment.js";

showCatalogue(catalogue, basket);
showBasket(basket);
showHost(host);
showPayment(payment);
