"""The Python front door: joins a study to its report and its folder."""
