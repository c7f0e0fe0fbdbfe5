// The views that the server sends. `nesting/web/views` makes them.

/** @typedef {[left: number, bottom: number, right: number, top: number]} Box */
/** @typedef {{x: number, y: number}} Point */

/**
 * @typedef {object} Views
 * @property {Status} status
 * @property {Setup} setup
 * @property {SourceFile[]} files
 * @property {Shape[]} shapes
 * @property {Part[]} parts
 * @property {Nest} nest
 */

/**
 * @typedef {object} Status
 * @property {number} revision
 * @property {number} seconds
 * @property {boolean} canUndo
 * @property {boolean} canRedo
 * @property {string | null} failure Why the last run ended badly.
 * @property {{elapsed: number | null, stage: string, stopping: boolean} | null} run No time elapses while it loads.
 */

/**
 * @typedef {object} Setup
 * @property {"bins" | "knapsack" | "strip" | "enclose"} objective
 * @property {number} spacing
 * @property {number} margin
 * @property {number} kerf
 * @property {number | null} common_line
 * @property {boolean} fill_holes
 * @property {string | null} units
 * @property {Stock[]} stock
 * @property {string | null} problem Why there is nothing to nest yet.
 */

/**
 * @typedef {object} Stock
 * @property {string} name
 * @property {number | null} width
 * @property {number | null} height
 * @property {number | null} quantity
 * @property {number | null} cost
 * @property {string | null} material
 * @property {{path: string, box: Box} | null} drawn
 */

/**
 * @typedef {object} SourceFile
 * @property {string} name
 * @property {boolean} asSheets
 * @property {number} count Of the kinds of part, or of sheet, that it gives.
 * @property {string | null} listedIn The cut list that orders its parts.
 * @property {string | null} error
 * @property {{message: string, fault: boolean}[]} notices
 * @property {ReadingOptions} options
 */

/**
 * @typedef {object} ReadingOptions
 * @property {string} [drawing_units]
 * @property {number} [gap]
 * @property {string} [encoding]
 * @property {number[]} [rotations]
 * @property {boolean} [frame]
 * @property {boolean} [skip_broken]
 */

/**
 * @typedef {object} Drawing
 * @property {string} name
 * @property {string | null} units
 * @property {Box} box
 * @property {{name: string, colour: string, cut: boolean}[]} layers
 * @property {{role: string, path: string}[]} strokes
 * @property {(Point & {notice: number})[]} places
 */

/**
 * A part's outline, about the middle of its box.
 * @typedef {object} Shape
 * @property {string} name
 * @property {string} colour
 * @property {string} path
 * @property {Box} box
 * @property {[number, number]} grip A point well inside its material.
 * @property {number} area
 */

/**
 * @typedef {object} Part
 * @property {string} name
 * @property {number | null} quantity None for as many as fit.
 * @property {string} rotations As they are typed.
 * @property {[number, number][]} ranges
 * @property {boolean} mirror
 * @property {string | null} material
 * @property {boolean} fixed
 */

/**
 * @typedef {object} Nest
 * @property {Sheet[]} sheets Those in use, or else those in stock.
 * @property {Piece[]} pieces
 * @property {Fault[]} faults
 * @property {{stock: number, title: string}[]} spare
 * @property {{part: string, quantity: number, reason: string}[]} unplaced
 * @property {Figures | null} figures
 */

/**
 * @typedef {object} Sheet
 * @property {string} title
 * @property {number | null} fill None for one in stock.
 * @property {Box} box
 * @property {string} path
 * @property {string} defects
 * @property {string} balance
 * @property {string} common The lines that two parts share.
 */

/**
 * Where the middle of a part lies.
 * @typedef {Point & {id: string, sheet: number, angle: number, mirror: boolean}} Pose
 */
/** @typedef {Pose & {part: string, locked: boolean}} Piece */
/** @typedef {{message: string, sheet: number | null, ids: string[], path: string}} Fault */

/**
 * @typedef {object} Figures
 * @property {number} utilization
 * @property {number} netUtilization Without the remnant of the last sheet.
 * @property {number} objective
 * @property {"optimal" | "feasible" | "incomplete"} status
 * @property {number | null} cutSaved By common lines.
 * @property {boolean} byHand
 * @property {[seconds: number, utilization: number][]} curve
 */

export {};
