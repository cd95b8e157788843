using System.Collections.Concurrent;
using System.Diagnostics;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>A program that runs beside a test, and is killed when this is disposed.</summary>
internal sealed class RunningProgram : IAsyncDisposable
{
    private readonly ConcurrentQueue<string?> log = [];

    public RunningProgram(ProcessStartInfo start)
    {
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;
        Process = Process.Start(start)!;
        Process.ErrorDataReceived += (_, line) => log.Enqueue(line.Data);
        Process.BeginErrorReadLine();
    }

    public Process Process { get; }

    public string Log => string.Join('\n', log);

    public async Task<string> NextLine()
    {
        var line = await Process.StandardOutput.ReadLineAsync(Token).AsTask().WaitAsync(Limit, Token);
        Assert.True(line is not null, $"the program has ended: {Log}");
        return line;
    }

    public async Task<string> Ask(string command)
    {
        await Process.StandardInput.WriteLineAsync(command);
        return await NextLine();
    }

    public async Task<int> Ended()
    {
        await Process.WaitForExitAsync(Token).WaitAsync(Limit, Token);
        return Process.ExitCode;
    }

    public async ValueTask DisposeAsync()
    {
        Process.Kill();
        await Process.WaitForExitAsync();
        Process.Dispose();
    }
}
