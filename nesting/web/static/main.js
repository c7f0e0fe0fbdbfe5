// Each module wires up its own piece of the page as it is imported, and watches the store for what it shows.

import "./canvas/keyboard.js";
import "./canvas/pointer.js";
import "./panels/downloads.js";
import "./panels/figures.js";
import "./panels/files.js";
import "./panels/header.js";
import "./panels/parts.js";
import "./panels/setup.js";
import "./panels/tools.js";
import "./panels/troubles.js";
import { addIcons } from "./dom.js";
import { listen } from "./server.js";

addIcons(document);
listen();
