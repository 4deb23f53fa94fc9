"""The page's look."""

STYLESHEET = """
:root { --ink: #1d2530; --quiet: #5b6675; --rule: #dde2e8; --tint: #f4f6f9; --accent: #1f5f99; }
body { margin: 0; background: #fff; color: var(--ink); font: 16px/1.55 system-ui, "Segoe UI", Roboto, sans-serif; }
main { max-width: 980px; margin: 0 auto; padding: 40px 24px; overflow-wrap: break-word; }
h1 { margin: 0 0 8px; font-size: 30px; line-height: 1.2; }
h2 { margin: 52px 0 10px; padding-top: 18px; border-top: 1px solid var(--rule); font-size: 22px; }
small, figcaption, footer, dt { color: var(--quiet); }
nav { display: flex; flex-wrap: wrap; gap: 2px 20px; margin-top: 24px; font-size: 14px; }
a, summary { color: var(--accent); text-decoration: none; cursor: pointer; }
a:hover { text-decoration: underline; }
figure { margin: 26px 0; break-inside: avoid; }
figcaption { margin-top: 8px; font-size: 14px; }
img { display: block; max-width: 100%; margin: 0 auto; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; text-align: right; }
th { border-bottom: 1.5px solid var(--ink); font-weight: 600; vertical-align: bottom; }
td { border-top: 1px solid var(--rule); white-space: nowrap; vertical-align: top; }
tbody { border-bottom: 1px solid var(--rule); }
tbody tr:hover { background: var(--tint); }
.continued td { border-top: 0; }
.label { text-align: left; white-space: normal; }
.published { color: var(--quiet); font-style: italic; }
.cards { display: grid; grid-template-columns: repeat(auto-fit, minmax(190px, 1fr)); gap: 12px; margin: 22px 0; }
.cards div { padding: 14px 16px; border-radius: 8px; background: var(--tint); font-size: 14px; }
.cards b { display: block; color: var(--accent); font-size: 30px; line-height: 1.35; }
.cards small { display: block; font-size: 13px; }
.notice, .warnings { padding: 10px 16px; border-left: 4px solid #d9a12b; background: #fdf7e7; }
.warnings { padding-left: 32px; font-size: 14px; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 3px 24px; font-size: 15px; }
dd { margin: 0; }
details { margin: 12px 0; }
footer { margin-top: 52px; font-size: 13px; }
"""
