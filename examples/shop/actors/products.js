/** Prices are in cents. `look` is how the page draws the plant. */
export const PRODUCTS = [
  {
    id: "monstera",
    name: "Monstera",
    price: 3400,
    about: "Bright shade, big leaves",
    look: { leaves: 5, width: 21, spread: 110, hue: 150 },
  },
  {
    id: "fern",
    name: "Boston fern",
    price: 1800,
    about: "Damp shade, safe for pets",
    look: { leaves: 13, width: 7, spread: 170, hue: 105 },
  },
  {
    id: "snake",
    name: "Snake plant",
    price: 2200,
    about: "Any light, hard to kill",
    look: { leaves: 5, width: 9, spread: 42, hue: 80 },
  },
  {
    id: "calathea",
    name: "Calathea",
    price: 2600,
    about: "Shade, safe for pets",
    look: { leaves: 7, width: 15, spread: 125, hue: 320 },
  },
  {
    id: "aloe",
    name: "Aloe",
    price: 1200,
    about: "Full sun, little water",
    look: { leaves: 7, width: 8, spread: 105, hue: 170 },
  },
  {
    id: "fig",
    name: "Fiddle-leaf fig",
    price: 4900,
    about: "Bright light, grows tall",
    look: { leaves: 3, width: 25, spread: 70, hue: 125 },
  },
  {
    id: "nest",
    name: "Bird's nest fern",
    price: 2000,
    about: "Shade, safe for pets",
    look: { leaves: 8, width: 12, spread: 115, hue: 90 },
  },
  {
    id: "croton",
    name: "Croton",
    price: 2400,
    about: "Full sun, fiery colours",
    look: { leaves: 6, width: 14, spread: 100, hue: 22 },
  },
];
