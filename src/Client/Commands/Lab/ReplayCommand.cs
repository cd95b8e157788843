using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Client.Commands;

internal static class ReplayCommand
{
    private static readonly Argument<string> TraceFile = new("file")
    {
        Description = "Events, outages or .avt sessions; - is standard input",
    };

    private static readonly Option<string> Until = new("--until")
    {
        Description = "The last time to apply, in the file's units",
        HelpName = "time",
    };

    public static Command Create() =>
        FileFlags.Trace.AddTo(new Command("replay", "Apply a churn trace as fast as possible") { TraceFile, Until }).Runs(Run);

    private static Task<int> Run(Invocation call)
    {
        var trace = FileFlags.Trace.Read(call, call.Required(TraceFile), Trace.Read);
        var fromEmpty = trace.Plan(call.Get(Until));
        return Connection.WithOverlay(call, async overlay =>
        {
            var present = (await overlay.View(thorough: false, call.Cancellation)).Nodes;
            var replay = present.Count == 0 ? fromEmpty : trace.Plan(call.Get(Until), present.Select(node => node.Name));
            var status = await Batches.Apply(call, "Replaying", replay.Batches, overlay);
            return call.Output.Result(
                new { replay.Events, replay.Skipped, status.Nodes, status.Totals.Censuses },
                $"Applied {Output.Count(replay.Events, "event")} and skipped {replay.Skipped:#,0}; nodes now: {status.Nodes:#,0}.");
        }, create: true);
    }
}
