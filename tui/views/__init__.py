"""The views, one for each tab. The app imports a view's module when it is first shown."""
