import { hydrateRoot } from "react-dom/client";
import { startPage } from "./app.js";
import { App } from "./react_app.jsx";

const [element, props] = startPage();
hydrateRoot(element, <App {...props} />);
