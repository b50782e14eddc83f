"""MLflow's web app as `mosa ui` serves it, through the entry point `mlflow.app`.

On a browser's first visit, MLflow opens its assistant over a quarter of the window. No setting
stops that, so the page tells the browser that the visit is not its first. A release that notes
this elsewhere only opens the assistant again.
"""

from typing import Any

NAME = "mosa"
"""Of the entry point, in pyproject.toml."""

_NOT_FIRST = (
    b'<script>localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1","true")</script>'
)


def create_app() -> Any:
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    theirs: Any = pages.view_functions.get("serve")

    def front_page() -> Any:
        response = pages.make_response(theirs())
        if response.status_code == 200:
            response.direct_passthrough = False
            response.set_data(response.get_data().replace(b"</head>", _NOT_FIRST + b"</head>", 1))
        return response

    if theirs:
        pages.view_functions["serve"] = front_page
    return app
