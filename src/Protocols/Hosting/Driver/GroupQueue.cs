namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Serves the items that are waiting as one group, in the order in which they came. Only one such group waits among the driver's
/// requests, so a join waits for one group however many items there are. It runs on the driver's thread.
/// </summary>
/// <param name="items">What they are called in a refusal.</param>
/// <param name="serve">Waits for the driver's turn, fills the group, and answers each member.</param>
internal sealed class GroupQueue<TItem, TAnswer>(
    string items, Func<TItem, int> bytesOf, Func<GroupQueue<TItem, TAnswer>.Group, Task> serve)
{
    /// <summary>A quarter of the broadcasts that a node keeps for a listener that is behind.</summary>
    private const int MaxGroup = 64;
    private const int MaxGroupBytes = 256 << 10;

    private readonly Queue<(TItem Item, TaskCompletionSource<TAnswer> Answer)> waiting = [];
    private bool isServing;

    public Task<TAnswer> Send(TItem item)
    {
        if (waiting.Count >= RequestQueue.MaxRequests)
        {
            throw new OverlayException(Refusal.Overloaded, $"{waiting.Count:#,0} {items} are waiting for this overlay; try again");
        }

        var answer = new TaskCompletionSource<TAnswer>();
        waiting.Enqueue((item, answer));
        if (!isServing)
        {
            _ = ServeAll();
        }

        return answer.Task;
    }

    private async Task ServeAll()
    {
        for (isServing = true; waiting.Count > 0;)
        {
            var group = new Group(waiting, bytesOf);
            try
            {
                await serve(group);
            }
            catch (OverlayException refusal)
            {
                // Those behind would meet the same refusal.
                group.Members.AddRange(waiting);
                waiting.Clear();
                group.Members.ForEach(failed => failed.Answer.SetException(refusal));
            }
        }

        isServing = false;
    }

    internal sealed class Group(Queue<(TItem Item, TaskCompletionSource<TAnswer> Answer)> waiting, Func<TItem, int> bytesOf)
    {
        public List<(TItem Item, TaskCompletionSource<TAnswer> Answer)> Members { get; } = [];

        /// <summary>Takes in as many of those that wait as there is room for.</summary>
        public void Fill()
        {
            var bytes = Members.Sum(taken => bytesOf(taken.Item));
            while (Members.Count < MaxGroup && bytes < MaxGroupBytes && waiting.TryDequeue(out var next))
            {
                Members.Add(next);
                bytes += bytesOf(next.Item);
            }
        }
    }
}
