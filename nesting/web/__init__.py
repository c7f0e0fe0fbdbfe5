"""The studio: a page in the browser, and the server behind it. Its modules and its routes are private.

The server holds the work, as immutable values, and every tab shows it. A tab sends `commands`, each of which makes
the next work from the last, and is sent the `views` that have changed.

    server, guard, routes            HTTP, and who may speak it
    studio                           the state, its undo history and the run
    solver, worker                   the process that solves
    commands, views, downloads       what the page asks for, and what it gets
    work, edits, fitting             pieces on sheets, and changes to them by hand
    draft, intake, loading           the job in the making, and how files get into it
    sources, uploads                 those files
    frames, progress, wording        the page's coordinates, its curve and its words
"""
