namespace Bank;

[Alias("customer")]
public interface ICustomerGrain : IGrainWithIntegerKey
{
    /// <summary>Saves the name, and has a reminder send a statement every two seconds.</summary>
    [Alias("enrol")]
    Task Enrol(string name);

    /// <summary>Counts in memory. The count is saved with the next statement, or when the grain deactivates.</summary>
    [Alias("visit")]
    Task Visit();

    [Alias("describe")]
    Task<Customer> Describe();
}

[GenerateSerializer, Alias("customer-state")]
public sealed class Customer
{
    [Id(0)]
    public string? Name { get; set; }

    [Id(1)]
    public int Visits { get; set; }

    [Id(2)]
    public int Statements { get; set; }
}

public sealed class CustomerGrain([PersistentState("customer")] IPersistentState<Customer> customer)
    : Grain, ICustomerGrain, IRemindable
{
    private static readonly TimeSpan StatementPeriod = TimeSpan.FromSeconds(2);

    private bool hasUnsavedVisits;

    public async Task Enrol(string name)
    {
        customer.State.Name = name;
        await customer.WriteStateAsync();
        await this.RegisterOrUpdateReminder("statement", StatementPeriod, StatementPeriod);
    }

    public Task Visit()
    {
        customer.State.Visits++;
        hasUnsavedVisits = true;
        return Task.CompletedTask;
    }

    public Task<Customer> Describe() => Task.FromResult(customer.State);

    public Task ReceiveReminder(string reminderName, TickStatus status)
    {
        customer.State.Statements++;
        return customer.WriteStateAsync();
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken) =>
        hasUnsavedVisits ? customer.WriteStateAsync(cancellationToken) : Task.CompletedTask;
}
