import { basket, catalogue, payment } from "./system.js";
import { showBasket } from "./ui/basket.js";
import { showCatalogue } from "./ui/catalogue.js";
import { showPayment } from "./ui/payment.js";

showCatalogue(catalogue, basket);
showBasket(basket);
showPayment(payment);
