@echo off
rem The `rolandic` command. Python itself ignores the environment: see python\python3*._pth.
setlocal DisableDelayedExpansion
if not exist "%~dp0python\python.exe" (
    echo Rolandic's files are missing. Extract the whole zip file, and start it from that folder. 1>&2
    exit /b 1
)
rem What another Python's installer leaves here would load another Qt, or its libraries.
set "PATH=%~dp0python;%SystemRoot%\System32;%SystemRoot%"
set "QT_PLUGIN_PATH="
set "QT_QPA_PLATFORM_PLUGIN_PATH="
set "PYQTGRAPH_QT_LIB="
set "MPLBACKEND="
rem This folder may be read-only.
set "NUMBA_CACHE_DIR=%LOCALAPPDATA%\Rolandic\kernels"
"%~dp0python\python.exe" -m rolandic.app %*
exit /b %ERRORLEVEL%
