namespace OrleansOverlay.Cluster.Tests;

internal static class Metrics
{
    private static readonly HttpClient Http = new();

    /// <summary>Waits until a silo's <c>/metrics</c> has this value.</summary>
    public static Task Reports(this SiloCard silo, string metric, int value) =>
        Until($"{metric} is {value}", async () =>
            (await Http.GetStringAsync($"{silo.Http}/metrics", Token)).Split('\n').Any(line =>
                line.Split('{', ' ')[0] == metric && ValueIn(line) == $"{value}"));

    private static string ValueIn(string line) => line[(line.LastIndexOf('}') + 1)..].Split(' ')[1];
}
