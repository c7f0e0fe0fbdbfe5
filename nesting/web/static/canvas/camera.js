// Panning and zooming an SVG, by mouse, wheel or two fingers. In the world y points up.
//
// Thousands of paths cannot be drawn anew in every frame. So while the camera moves, the browser shifts and scales
// their last picture, and they are drawn when it rests.

/** @import { Box, Point } from "../types.js" */

const PADDING = { side: 28, top: 44, bottom: 48 };
// How far one can zoom out from the view of everything, and in.
const LEAST_ZOOM = 0.2;
const MOST_ZOOM = 2000;
const PIXELS_OF_A_CLICK = 4;
const MILLISECONDS_OF_REST = 120;

export class Camera {
  /** Pixels for a unit of the world. */
  scale = 1;
  /** Whether the user has panned or zoomed since the last fit. */
  steered = false;
  #origin = { x: 0, y: 0 };
  #fittedScale = 1;
  #drawn = { x: 0, y: 0, scale: 1 };
  #resting = 0;
  #panning = false;
  /** @type {Map<number, Point>} */
  #pointers = new Map();
  /** Called as it moves. */
  onMove = () => {};
  /** Called as it draws the world. */
  onDraw = () => {};

  /**
   * @param {HTMLElement} canvas
   * @param {SVGGraphicsElement} world The only child of an SVG that fills the canvas.
   * @param {(event: PointerEvent) => boolean} pans Whether a press begins a pan.
   */
  constructor(canvas, world, pans) {
    this.canvas = canvas;
    this.world = world;
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => {
      this.#panning = this.#pointers.size > 0 || pans(event);
      this.#pointers.set(event.pointerId, this.screenPoint(event));
    });
    addEventListener("pointermove", (event) => this.#drag(event));
    addEventListener("pointerup", (event) => this.#pointers.delete(event.pointerId));
    addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
  }

  /** The pixels that a fit fills. */
  get room() {
    const { width, height } = this.canvas.getBoundingClientRect();
    return { width: Math.max(width - 2 * PADDING.side, 1), height: Math.max(height - PADDING.top - PADDING.bottom, 1) };
  }

  /** @param {MouseEvent} event @returns {Point} */
  screenPoint(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  /** @param {Point} point */
  toScreen({ x, y }) {
    return { x: this.#origin.x + x * this.scale, y: this.#origin.y - y * this.scale };
  }

  /** @param {Point} point */
  toWorld({ x, y }) {
    return { x: (x - this.#origin.x) / this.scale, y: (this.#origin.y - y) / this.scale };
  }

  /** @param {Box} box */
  shows([left, bottom, right, top]) {
    const { width, height } = this.canvas.getBoundingClientRect();
    const [low, high] = [this.toScreen({ x: left, y: top }), this.toScreen({ x: right, y: bottom })];
    return low.x >= 0 && low.y >= 0 && high.x <= width && high.y <= height;
  }

  /** @param {Box} box */
  fit(box) {
    const { width, height } = this.room;
    const scale = Math.min(width / (box[2] - box[0]), height / (box[3] - box[1]));
    this.scale = this.#fittedScale = Number.isFinite(scale) ? scale : 1;
    this.centreOn(box);
    this.#draw();
    this.steered = false;
  }

  /** @param {Box} box */
  centreOn([left, bottom, right, top]) {
    const { width, height } = this.room;
    const now = this.toScreen({ x: (left + right) / 2, y: (bottom + top) / 2 });
    this.pan(PADDING.side + width / 2 - now.x, PADDING.top + height / 2 - now.y);
  }

  /** @param {number} right @param {number} down Both in pixels. */
  pan(right, down) {
    const { x, y } = (this.#origin = { x: this.#origin.x + right, y: this.#origin.y + down });
    this.steered = true;
    const growth = this.scale / this.#drawn.scale;
    this.#shiftPicture(`translate(${x - growth * this.#drawn.x}px, ${y - growth * this.#drawn.y}px) scale(${growth})`);
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.#draw(), MILLISECONDS_OF_REST);
    this.onMove();
  }

  #draw() {
    const { x, y, scale } = (this.#drawn = { ...this.#origin, scale: this.scale });
    clearTimeout(this.#resting);
    this.world.setAttribute("transform", `matrix(${scale} 0 0 ${-scale} ${x} ${y})`);
    this.#shiftPicture("none");
    this.onDraw();
  }

  /** @param {string} transform */
  #shiftPicture(transform) {
    this.world.ownerSVGElement?.style.setProperty("transform", transform);
  }

  /** @param {number} factor @param {Point} [about] The point of the screen that stays; its middle by default. */
  zoom(factor, about = { x: PADDING.side + this.room.width / 2, y: PADDING.top + this.room.height / 2 }) {
    const held = this.toWorld(about);
    this.scale = Math.min(Math.max(this.scale * factor, LEAST_ZOOM * this.#fittedScale), MOST_ZOOM * this.#fittedScale);
    const now = this.toScreen(held);
    this.pan(about.x - now.x, about.y - now.y);
  }

  /** A pinch on a touchpad comes as a wheel with Ctrl, in smaller steps. @param {WheelEvent} event */
  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1);
    this.zoom(Math.exp(-Math.max(-150, Math.min(pixels, 150)) / 500), this.screenPoint(event));
  }

  /** @param {PointerEvent} event */
  #drag(event) {
    const last = this.#pointers.get(event.pointerId);
    if (!last) return;
    const now = this.screenPoint(event);
    // A finger that drags a part may yet be joined by another.
    if (!this.#panning) return void this.#pointers.set(event.pointerId, now);
    if (!this.canvas.hasPointerCapture(event.pointerId) && isClick(last, now)) return;
    this.canvas.setPointerCapture(event.pointerId);
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    this.#pointers.set(event.pointerId, now);
    if (other) this.zoom(distance(now, other) / (distance(last, other) || 1), other);
    else this.pan(now.x - last.x, now.y - last.y);
  }
}

/** @param {Point} a @param {Point} b */
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** Whether a pointer has moved so little that it may not be meant. @param {Point} from @param {Point} to */
export const isClick = (from, to) => distance(from, to) < PIXELS_OF_A_CLICK;
