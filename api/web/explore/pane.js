// A part of the Explore view that follows the sliders.

import { h, hint, problemBox, redraw } from "../common/dom.js";
import { latest } from "../common/latest.js";
import { call } from "../common/service.js";

/** Shows one route's answer. It is dimmed for as long as it belongs to older values. */
export function livePane(route, requests, seconds, draw) {
  const element = h("div", { class: "stack" });
  const run = latest(async (isStale) => {
    try {
      const request = requests()[route];
      redraw(element, request && draw(await call(`/${route}`, request)));
    } catch (error) {
      if (!isStale()) redraw(element, error.status || error.code ? problemBox(error) : hint(error.message));
    }
    if (!isStale()) element.ariaBusy = null;
  });
  const update = () => {
    element.ariaBusy = "true";
    run(seconds);
  };
  return { element, update };
}
