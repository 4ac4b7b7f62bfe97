@echo off
setlocal DisableDelayedExpansion
title Rolandic's messages
echo Rolandic is starting. Leave this window open: closing it ends the program.
call "%~dp0rolandic.cmd"
if "%ERRORLEVEL%"=="0" exit /b 0
echo.
echo Rolandic could not start, or ended with the error above. If you have not done so, extract the
echo whole zip file first. For a check of this computer, open Terminal and type: rolandic doctor
pause
exit /b 1
