@echo off
setlocal DisableDelayedExpansion
set "PATH=%~dp0;%PATH%"
cd /d "%USERPROFILE%"
echo Type `rolandic --help` for the commands.
"%ComSpec%" /k
