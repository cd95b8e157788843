namespace OrleansOverlay.Client.Commands;

internal static class KindsCommand
{
    public static Command Create()
    {
        var name = new Argument<string?>("kind") { Description = "Explain this kind's settings", Arity = ArgumentArity.ZeroOrOne };
        return new Command("kinds", "List the kinds of overlay and their settings") { name }.Runs(call =>
        {
            var chosen = call.Get(name) is { } text ? Kinds.Find(text) : null;
            var kinds = (chosen is null ? Kinds.All : [chosen]).Select(kind => new
            {
                kind.Name,
                kind.Summary,
                Settings = kind.Settings.Select(setting => new { setting.Name, setting.Default, setting.Values, setting.Summary }),
            });
            return Task.FromResult(call.Output.Result(new { kinds }, chosen is null ? ShowAll : () => Show(chosen)));
        });
    }

    private static void ShowAll()
    {
        Output.Table(
            ["Kind", "What it is", "Settings"],
            Kinds.All.Select(kind => new object[] { kind.Name, kind.Summary, string.Join(", ", kind.Settings.Select(each => each.Name)) }));
        Output.Line("'overlay kinds KIND' explains a kind's settings.");
    }

    private static void Show(Kind kind)
    {
        Output.Line($"{kind.Name}: {kind.Summary}");
        if (kind.Settings.Count == 0)
        {
            Output.Line("It has no settings.");
            return;
        }

        Output.Table(
            ["Setting", "Values", "Default", "What it does"],
            kind.Settings.Select(setting => new object[] { setting.Name, setting.Values, setting.Default, setting.Summary }));
    }
}
