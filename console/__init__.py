"""The web pages for operators, field users and catalogue administrators.

Adding a section takes new files only. `both_accounts.py` is a short example.

1. Write `node_NAME.py`, `catalogue_NAME.py` or `both_NAME.py` with a `SECTION = Section(...)`,
   which is its entry in the navigation. Mark pages with `@SECTION.get` and forms with
   `@SECTION.post`. `sections.py` also has the hooks for map layers, news, banners and badges.
2. A handler takes a `Visit` and reaches the server only by `visit.call(SomeRoutes.method, ...)`,
   which checks the role and writes the audit log. It returns a `View`, a `Fragment`, `Done` or a
   response. A refusal that it lets pass appears in the form, which keeps what was typed; inside
   `with visit.field(NAME)` it appears beside that field.
3. Put templates in `templates/`. They extend `layout.html`, and use the macros of `ui.html` and
   `map.html`. `may("operation")` says whether to offer a button. An element with an `id` and
   `data-live` keeps itself up to date; give each of its rows an `id`. A page is drawn again every
   few seconds for that, so a GET must change nothing. Styles and script modules go in `static/`,
   linked with `asset(NAME)` in the block `head`: nothing inline will run.
4. Mark text with `_()` and `ngettext()` in templates, `visit.gettext()` in handlers and `N_()` in
   constants, and translate it in `locales/{es,fr}/NAME.po`. `python -m tests.console.messages`
   prints the entries that are missing.
5. Test it with the fixtures of `tests/console/conftest.py`.
"""
