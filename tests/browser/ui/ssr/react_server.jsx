import { renderToString } from "react-dom/server";
import { App } from "./react_app.jsx";

export const render = (props) => renderToString(<App {...props} />);
