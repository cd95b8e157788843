using System.Collections.Concurrent;
using Microsoft.Playwright;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>A Chromium that starts when the first page is asked for.</summary>
internal sealed class Browser : IAsyncDisposable
{
    private readonly ConcurrentQueue<string> faults = [];
    private readonly List<IPage> pages = [];
    private IPlaywright? playwright;
    private IBrowser? browser;

    /// <summary>Opens a silo's dashboard in a page that shares nothing with any other.</summary>
    /// <param name="api">Stands between the page and its routes.</param>
    public async Task<IPage> Open(SiloCard silo, string? overlay, Func<IRoute, Task>? api = null)
    {
        var chromium = Programs.Require("chromium");
        playwright ??= await Playwright.CreateAsync();
        browser ??= await playwright.Chromium.LaunchAsync(
            new() { ExecutablePath = chromium, Args = ["--disable-gpu", "--disable-quic"] });
        Assertions.SetDefaultExpectTimeout((float)Limit.TotalMilliseconds);
        var page = await browser.NewPageAsync(
            new() { ViewportSize = new() { Width = 1440, Height = 900 }, ReducedMotion = ReducedMotion.Reduce });
        pages.Add(page);
        page.SetDefaultTimeout((float)Limit.TotalMilliseconds);
        page.PageError += (_, error) => faults.Enqueue(error);
        page.Dialog += (_, dialog) => faults.Enqueue($"a dialog said {dialog.Message}");
        page.Console += (_, line) =>
            Note(line.Text.Contains("Content Security Policy", StringComparison.Ordinal), line.Text);
        page.Request += (_, request) =>
            Note(!request.Url.StartsWith($"{silo.Http}/", StringComparison.Ordinal), $"it fetched {request.Url}");
        await (api is null ? Task.CompletedTask : page.RouteAsync("**/dashboard/api/**", api));

        var response = await page.GotoAsync(overlay is null ? $"{silo.Http}/" : $"{silo.Http}/?overlay={overlay}");
        Assert.StartsWith(
            "default-src 'none'; script-src 'self';", response!.Headers["content-security-policy"],
            StringComparison.Ordinal);
        return page;
    }

    /// <summary>Fails if a page has thrown, opened a dialog or reached beyond its silo.</summary>
    public async Task ClosePages()
    {
        await Task.WhenAll(pages.Select(page => page.CloseAsync()));
        var found = faults.ToList();
        pages.Clear();
        faults.Clear();
        Assert.Empty(found);
    }

    public async ValueTask DisposeAsync()
    {
        await (browser?.DisposeAsync() ?? default);
        playwright?.Dispose();
    }

    private void Note(bool isFault, string fault)
    {
        if (isFault)
        {
            faults.Enqueue(fault);
        }
    }
}

internal static class Pages
{
    public static async Task Submit(this IPage page, string form, string field, string value)
    {
        await page.Locator($"{form} [name={field}]").FillAsync(value);
        await page.Locator($"{form} [name={field}]").PressAsync("Enter");
    }
}
