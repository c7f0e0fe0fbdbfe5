"""The state as the page draws it. `static/types.js` describes each view."""

from nesting.web.views.files import drawings_view
from nesting.web.views.nest import trial_view
from nesting.web.views.viewer import Viewer

__all__ = ["Viewer", "drawings_view", "trial_view"]
