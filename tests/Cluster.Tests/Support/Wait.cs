using System.Diagnostics;

// Each test runs several silo processes, and a machine with two cores has room for one such test at a time.
[assembly: Xunit.v3.Parallelization(Mode = Xunit.Sdk.ParallelMode.None)]

namespace OrleansOverlay.Cluster.Tests;

internal static class Wait
{
    /// <summary>Only a test that has failed waits this long.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromMinutes(2);

    public static CancellationToken Token => TestContext.Current.CancellationToken;

    public static async Task Until(string what, Func<Task<bool>> holds)
    {
        for (var waited = Stopwatch.StartNew(); !await holds(); await Task.Delay(20, Token))
        {
            Assert.True(waited.Elapsed < Limit, $"waited {Limit.TotalSeconds} s in vain until {what}");
        }
    }

    public static Task Until(string what, Func<bool> holds) => Until(what, () => Task.FromResult(holds()));
}
