using System.Runtime.CompilerServices;

namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// A piece of a repair that waits for messages, so that a rule reads top to bottom as it does in its paper.
/// Unlike a task it has no scheduler: it goes on inside the delivery of the message that it waited for.
/// </summary>
[AsyncMethodBuilder(typeof(ErrandBuilder))]
internal class Errand : INotifyCompletion
{
    private Action? waiting;

    public bool IsCompleted { get; private set; }

    public Errand GetAwaiter() => this;

    public void GetResult()
    {
        if (!IsCompleted)
        {
            throw new InvalidOperationException("the errand still waits for a message");
        }
    }

    public void OnCompleted(Action continuation) => waiting += continuation;

    public void Complete()
    {
        IsCompleted = true;
        waiting?.Invoke();
    }

    /// <summary>Runs errands side by side.</summary>
    public static async Errand<T[]> All<T>(IEnumerable<Errand<T>> errands)
    {
        var started = errands.ToArray();
        var results = new T[started.Length];
        for (var i = 0; i < started.Length; i++)
        {
            results[i] = await started[i];
        }

        return results;
    }
}

[AsyncMethodBuilder(typeof(ErrandBuilder<>))]
internal sealed class Errand<T> : Errand
{
    private T? result;

    public new Errand<T> GetAwaiter() => this;

    public new T GetResult()
    {
        base.GetResult();
        return result!;
    }

    public void Complete(T value)
    {
        result = value;
        Complete();
    }
}
