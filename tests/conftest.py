def pytest_configure(config):
    config.addinivalue_line("markers", "timing: measures wall-clock time, which an emulator distorts")
