// The mouse and fingers on the trace and on its overview. They move the view, and not the plots'
// ranges, so that the data are thinned anew for each frame.

/** How far across the surface a pointer is, from 0 to 1. */
function across(surface, event) {
  const box = surface.getBoundingClientRect();
  return (event.clientX - box.left) / box.width;
}

function placeOver(strip, from, to) {
  strip.style.left = `min(${100 * from}%, 100% - 4px)`;
  strip.style.width = `${100 * (to - from)}%`;
}

function listenOnTrace(view, onClick) {
  const [surface, range] = [byId("trace-surface"), byId("range")];
  const pointers = new Map();
  let press = null;

  surface.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaMode ? 30 : 1;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) view.pan((pixels * event.deltaX) / surface.clientWidth);
    // A pinch on a touchpad comes as small steps with Ctrl.
    else view.zoom(Math.exp(clamp(pixels * event.deltaY * (event.ctrlKey ? 0.01 : 0.003), -1, 1)), across(surface, event));
  }, { passive: false });

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, across(surface, event));
    press = { at: across(surface, event), ranging: event.shiftKey, moved: pointers.size > 1 };
  });

  surface.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), across(surface, event)];
    if (before === undefined) return view.read(now);
    pointers.set(event.pointerId, now);
    press.moved ||= Math.abs(now - press.at) * surface.clientWidth > 3;
    const [, other] = [...pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (other !== undefined) {
      view.zoom(clamp((before - other) / (now - other) || 1, 0.5, 2), other);
    } else if (press.ranging) {
      range.hidden = false;
      placeOver(range, Math.min(press.at, now), Math.max(press.at, now));
    } else {
      view.pan(before - now);
    }
  });

  const release = (event) => {
    if (!pointers.delete(event.pointerId)) return;
    range.hidden = true;
    if (event.type === "pointercancel") return;
    const [from, to] = [view.placeAt(press.at), view.placeAt(across(surface, event))];
    if (!press.moved) onClick(to);
    else if (press.ranging) view.show(Math.min(from, to), Math.max(from, to));
  };
  surface.addEventListener("pointerup", release);
  surface.addEventListener("pointercancel", release);
  surface.addEventListener("pointerleave", () => view.read(null));
  surface.addEventListener("dblclick", () => view.showAll());
}

/** A drag moves the window or, while the whole trace is shown, draws a new one. */
function listenOnOverview(view) {
  const surface = byId("overview-surface");
  const place = (event) => across(surface, event) * view.trace.n;
  let drag = null;

  surface.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    surface.setPointerCapture(event.pointerId);
    const [at, span] = [place(event), view.to - view.from];
    if (event.shiftKey || span >= view.trace.n) {
      drag = (now) => view.show(Math.min(at, now), Math.max(at, now));
    } else {
      const grip = view.from <= at && at <= view.to ? at - view.from : span / 2;
      drag = (now) => view.show(now - grip, now - grip + span);
      drag(at);
    }
  });
  surface.addEventListener("pointermove", (event) => drag?.(place(event)));
  surface.addEventListener("lostpointercapture", () => (drag = null));
}
