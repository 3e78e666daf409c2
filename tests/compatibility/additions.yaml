# Beyond the releases. To rewrite: python -m tests.compatibility.surface
{}
